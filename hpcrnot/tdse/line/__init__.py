"""The exact solver on the line: Ψ(x₁,x₂) in row slabs."""
