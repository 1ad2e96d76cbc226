"""All that a user can do. A public function serves Python; its twin, which takes a `Caller`, serves both."""
