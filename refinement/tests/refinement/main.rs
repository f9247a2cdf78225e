//! The library's tests, in one binary.

mod cases;
mod checker;
mod definition;
mod monitor;
mod theorems;
mod tiny_bstk;
