//! Tool paths and `omm contour`.

mod programs;
mod servo;
mod traces;
