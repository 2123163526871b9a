"""Where in the patient a plan is hot, decides a criterion, or differs from another."""
