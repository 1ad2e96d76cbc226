"""The exact solver: Ψ(x₁,x₂) in row slabs."""
