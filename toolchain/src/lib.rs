//! Finds, installs and runs the external tools.
