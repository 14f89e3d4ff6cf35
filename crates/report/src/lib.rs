//! Turns the analysis's raw findings into a [`Report`] and writes it in every format.
//!
//! Secrets are masked once, in [`triage`], so no renderer can leak one. Escaping depends on the medium and is each
//! renderer's job.

mod baseline;
mod cbom;
mod code;
mod escape;
mod excerpt;
mod github;
mod gitlab;
mod html;
mod identity;
mod inventory;
mod json;
mod report;
mod sarif;
mod secrets;
mod summary;
mod suppress;
mod text;
mod triage;

pub use baseline::Baseline;
pub use escape::{hex, loggable};
pub use inventory::{CallSite, Inventory, InventoryItem};
pub use report::*;
pub use summary::count;
pub use suppress::{MARKER, Pattern, Suppression};
pub use triage::{Policy, SourceFiles, triage};

/// One function for each output format.
pub mod write {
    pub use crate::cbom::write as cbom;
    pub use crate::github::write as github;
    pub use crate::gitlab::write as gitlab;
    pub use crate::html::{write_inventory as inventory_html, write_scan as html};
    pub use crate::inventory::write_text as inventory_text;
    pub use crate::json::{write_inventory as inventory_json, write_scan as json};
    pub use crate::sarif::write as sarif;
    pub use crate::text::{write as text, write_summary as summary};
}
