//! Start-up: takes the data directory and the ports, starts the threads, and connects them.
//!
//! | Thread | Module | Its job |
//! |---|---|---|
//! | The caller of [`Gateway::run`] | `net` | The reactor: the engine, its journal and its connections |
//! | `acceptor` | `net` | Accepts and authenticates members; connects to venues; closes connections |
//! | `admin` | `admin` | The HTTP API, metrics and the console |
//! | `reload` | `admin` | Reads the config, during a reload |
//! | `journal-spare`, `journal-sync`, `snapshot` | `maintenance` | The journal's blocking work |
//! | `cluster`, `checkpoint` | `cluster` | In a cluster: replicates the journal, and records how far |

mod admin_thread;
mod engine_runner;
mod error;
mod gateway;
mod system;

pub use self::{
    error::GatewayError,
    gateway::{Gateway, Stopper},
};
