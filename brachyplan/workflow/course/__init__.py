"""The fractions that a patient has had. `statements.py` reads what the user says of one, `earlier_workspace.py` takes
its doses from a workspace, and `changes.py` puts it into a case's list.
"""
