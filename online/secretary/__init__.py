"""The secretary problem with uncertain acceptance.

Perez-Salazar, New Benchmarking Techniques in Resource Allocation Problems, chapter 4.
"""
