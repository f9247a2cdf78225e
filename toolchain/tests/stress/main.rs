//! The toolchain in ordinary use and under stress, with the real tools.

mod cache;
mod files;
mod install;
mod process;
mod support;
mod system;
mod tools;
