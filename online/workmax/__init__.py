"""Cloud work maximisation.

Perez-Salazar, New Benchmarking Techniques in Resource Allocation Problems, chapter 2.
"""
