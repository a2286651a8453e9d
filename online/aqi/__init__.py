"""Age and quality of information.

Rajaraman, Vaze and Reddy, Not Just Age but Age and Quality of Information.
"""
