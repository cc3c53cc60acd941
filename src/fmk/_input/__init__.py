"""From whatever the user holds to checked curves on a checked grid."""
