//! The cryptography in use, grouped by configuration, and its text form.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use anstyle::{AnsiColor, Style};
use cipherlint_model::{Asset, AssetUse, Location, Primitive, Problem, QuantumExposure};
use serde::Serialize;

use crate::escape::loggable;
use crate::summary::{count, headline, left_out};
use crate::{Stats, member, place};

#[derive(Clone, Debug, Default)]
pub struct Inventory {
    /// The most exposed first.
    pub items: Vec<InventoryItem>,
    pub problems: Vec<Problem>,
    pub stats: Stats,
}

#[derive(Clone, Debug, Serialize)]
pub struct InventoryItem {
    /// Such as `AES-256/GCM/NoPadding`, or `unknown`.
    pub name: String,
    #[serde(flatten)]
    pub asset: Asset,
    pub calls: Vec<CallSite>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct CallSite {
    pub location: Location,
    pub api: String,
}

impl Inventory {
    pub fn new(uses: Vec<AssetUse>, problems: Vec<Problem>, stats: Stats) -> Self {
        let mut grouped: BTreeMap<_, BTreeSet<CallSite>> = BTreeMap::new();
        for AssetUse { asset, location, api, .. } in uses {
            grouped.entry((asset.quantum, asset)).or_default().insert(CallSite { location, api });
        }
        let items = grouped.into_iter().map(|((_, asset), calls)| InventoryItem {
            name: name(&asset),
            asset,
            calls: calls.into_iter().collect(),
        });
        Inventory { items: items.collect(), problems, stats }
    }

    pub fn summary(&self) -> Vec<String> {
        let calls: BTreeSet<_> = self.items.iter().flat_map(|item| &item.calls).collect();
        let found = format!(
            "{} at {}",
            count(self.items.len() as u64, "cryptographic asset"),
            count(calls.len() as u64, "call")
        );
        let mut lines = vec![headline(&found, &self.stats, &self.problems)];
        lines.extend(left_out(&self.stats, "use"));
        lines
    }
}

fn name(asset: &Asset) -> String {
    let mut name = asset.algorithm.clone().unwrap_or_else(|| "unknown".to_owned());
    match (&asset.curve, asset.key_bits) {
        (Some(curve), _) if !curve.eq_ignore_ascii_case(&name) => name += &format!("-{curve}"),
        (None, Some(bits)) => name += &format!("-{bits}"),
        _ => {}
    }
    for part in [&asset.mode, &asset.padding].into_iter().flatten() {
        name += &format!("/{part}");
    }
    name
}

pub(crate) fn primitive_name(primitive: Primitive) -> &'static str {
    match primitive {
        Primitive::BlockCipher => "block cipher",
        Primitive::StreamCipher => "stream cipher",
        Primitive::PublicKeyEncryption => "public-key encryption",
        Primitive::Hash => "hash",
        Primitive::Mac => "MAC",
        Primitive::Signature => "signature",
        Primitive::KeyAgreement => "key agreement",
        Primitive::KeyEncapsulation => "key encapsulation",
        Primitive::KeyDerivation => "key derivation",
        Primitive::KeyGeneration => "key generation",
        Primitive::Random => "random generator",
        Primitive::Protocol => "protocol",
        Primitive::CipherSuite => "cipher suite",
        Primitive::Unknown => "unknown kind",
    }
}

pub fn write_text(inventory: &Inventory, out: &mut dyn Write) -> io::Result<()> {
    let (bold, dim) = (Style::new().bold(), Style::new().dimmed());
    for group in inventory.items.chunk_by(|one, other| one.asset.quantum == other.asset.quantum) {
        let (heading, colour) = match group[0].asset.quantum {
            QuantumExposure::Broken => ("Broken by a quantum computer", AnsiColor::Red),
            QuantumExposure::Weakened => ("Weakened by a quantum computer, or weak already", AnsiColor::Yellow),
            QuantumExposure::Safe => ("Safe from known quantum attacks", AnsiColor::Green),
            QuantumExposure::Unknown => ("Quantum exposure unknown", AnsiColor::Blue),
        };
        let style = colour.on_default().bold();
        writeln!(out, "{style}{heading}{style:#}")?;
        for item in group {
            let (kind, calls) = (primitive_name(item.asset.primitive), count(item.calls.len() as u64, "call"));
            writeln!(out, "  {bold}{}{bold:#}  {kind}, {calls}", loggable(&item.name))?;
            for CallSite { location, .. } in &item.calls {
                let within = format!("{} ({})", member(location).unwrap_or_default(), location.artifact);
                writeln!(out, "    {}  {dim}{}{dim:#}", loggable(&place(location)), loggable(&within))?;
            }
        }
        writeln!(out)?;
    }
    Ok(())
}
