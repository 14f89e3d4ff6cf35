//! The rule catalogue and the checks that yield findings and the inventory.
