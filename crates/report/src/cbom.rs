//! The inventory as a CycloneDX 1.6 cryptography bill of materials.

use std::io::{self, Write};

use cipherlint_model::{Asset, Primitive, QuantumExposure};
use serde_json::{Value, json};

use crate::identity::digest;
use crate::inventory::primitive_name;
use crate::{CallSite, Inventory, InventoryItem, TOOL_NAME, TOOL_VERSION, member, problem_text};

pub fn write(inventory: &Inventory, out: &mut dyn Write) -> io::Result<()> {
    let problems =
        inventory.problems.iter().map(|problem| property("problem", problem_text(&problem.artifact, &problem.message)));
    let summary = inventory.summary().into_iter().map(|line| property("summary", line));
    let mut bom = json!({
        "$schema": "http://cyclonedx.org/schema/bom-1.6.schema.json",
        "bomFormat": "CycloneDX",
        "specVersion": "1.6",
        "version": 1,
        "metadata": {
            "tools": { "components": [{ "type": "application", "name": TOOL_NAME, "version": TOOL_VERSION }] },
            "properties": summary.chain(problems).collect::<Value>(),
        },
    });
    if !inventory.problems.is_empty() {
        bom["compositions"] = json!([{ "aggregate": "incomplete" }]);
    }
    bom["components"] = inventory.items.iter().map(component).collect();
    crate::json::write_pretty(&bom, out)
}

fn property(name: &str, value: impl Into<Value>) -> Value {
    json!({ "name": format!("cipherlint:{name}"), "value": value.into() })
}

fn component(item: &InventoryItem) -> Value {
    let asset = &item.asset;
    let crypto = match asset.primitive {
        Primitive::Protocol | Primitive::CipherSuite => {
            json!({ "assetType": "protocol", "protocolProperties": protocol(asset) })
        }
        _ => json!({ "assetType": "algorithm", "algorithmProperties": algorithm(asset) }),
    };
    json!({
        "type": "cryptographic-asset",
        "bom-ref": format!("crypto/{}", digest(&json!(asset).to_string(), 8)),
        "name": item.name,
        "cryptoProperties": crypto,
        "evidence": { "occurrences": item.calls.iter().map(occurrence).collect::<Value>() },
        "properties": [property("kind", primitive_name(asset.primitive)), property("quantum-exposure", json!(asset.quantum))],
    })
}

fn occurrence(CallSite { location, api }: &CallSite) -> Value {
    let mut occurrence = json!({
        "location": location.file.as_ref().unwrap_or(&location.artifact),
        "symbol": api,
        "additionalContext": format!("{} in {}", member(location).unwrap_or_default(), location.artifact),
    });
    if let Some(line) = location.line {
        occurrence["line"] = line.into();
    }
    occurrence
}

fn protocol(asset: &Asset) -> Value {
    let Some(name) = &asset.algorithm else { return json!({ "type": "unknown" }) };
    if asset.primitive == Primitive::CipherSuite {
        return json!({ "type": "tls", "cipherSuites": [{ "name": name }] });
    }
    match name.to_ascii_uppercase().as_str() {
        "TLS" | "SSL" | "DEFAULT" => json!({ "type": "tls" }),
        "TLSV1" => json!({ "type": "tls", "version": "1.0" }),
        upper => match upper.strip_prefix("TLSV") {
            Some(version) => json!({ "type": "tls", "version": version }),
            None if upper.starts_with("SSL") => json!({ "type": "tls", "version": name }),
            None => json!({ "type": "other", "version": name }),
        },
    }
}

fn algorithm(asset: &Asset) -> Value {
    let lower = |text: &Option<String>| text.as_deref().map(str::to_ascii_lowercase);
    let (name, mode) = (lower(&asset.algorithm).unwrap_or_default(), lower(&asset.mode));
    let is_authenticated =
        matches!(mode.as_deref(), Some("gcm" | "ccm" | "eax" | "ocb" | "gcm-siv")) || name.contains("poly1305");
    let (primitive, functions): (_, &[&str]) = match asset.primitive {
        Primitive::BlockCipher | Primitive::StreamCipher if is_authenticated => ("ae", &[]),
        Primitive::BlockCipher => ("block-cipher", &[]),
        Primitive::StreamCipher => ("stream-cipher", &[]),
        Primitive::PublicKeyEncryption => ("pke", &[]),
        Primitive::Hash => ("hash", &["digest"]),
        Primitive::Mac => ("mac", &["tag"]),
        Primitive::Signature => ("signature", &[]),
        Primitive::KeyAgreement => ("key-agree", &[]),
        Primitive::KeyEncapsulation => ("kem", &[]),
        Primitive::KeyDerivation => ("kdf", &["keyderive"]),
        Primitive::KeyGeneration => ("other", &["keygen"]),
        Primitive::Random => ("drbg", &["generate"]),
        Primitive::Protocol | Primitive::CipherSuite | Primitive::Unknown => ("unknown", &[]),
    };
    let mut properties = json!({ "primitive": primitive });
    if !functions.is_empty() {
        properties["cryptoFunctions"] = functions.into();
    }
    if let Some(mode) = mode {
        properties["mode"] = listed(&mode, &["cbc", "ecb", "ccm", "gcm", "cfb", "ofb", "ctr"]).into();
    }
    if let Some(padding) = lower(&asset.padding) {
        properties["padding"] = match padding.as_str() {
            "nopadding" => "raw",
            "pkcs1padding" => "pkcs1v15",
            other => listed(other, &["pkcs5", "pkcs7", "oaep"]),
        }
        .into();
    }
    if let Some(bits) = asset.key_bits {
        properties["parameterSetIdentifier"] = bits.to_string().into();
    }
    if let Some(curve) = &asset.curve {
        properties["curve"] = curve.as_str().into();
    }
    if asset.quantum == QuantumExposure::Broken {
        properties["nistQuantumSecurityLevel"] = 0.into();
    }
    properties
}

/// The word of CycloneDX's closed list that `name` starts with.
fn listed(name: &str, words: &[&'static str]) -> &'static str {
    words.iter().find(|word| name.starts_with(**word)).unwrap_or(&"other")
}
