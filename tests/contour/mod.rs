//! Tool paths and `omm contour`.

mod live;
mod programs;
mod servo;
mod traces;
