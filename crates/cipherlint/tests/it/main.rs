//! Tests of the real command, on programs that real compilers built.

mod analysis;
mod catalogue;
mod command;
mod fixtures;
mod generated;
mod support;
