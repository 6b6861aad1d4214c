//! A setting that must never be shown.

use serde::Deserialize;

/// A secret has neither `Debug` nor `Display`, so it cannot end up in a message by accident.
#[derive(Clone, Default, Deserialize)]
#[serde(try_from = "SecretSetting")]
pub struct Secret(String);

impl Secret {
    /// The value, or `None` if the setting is empty.
    pub fn reveal(&self) -> Option<&str> {
        if self.0.is_empty() {
            None
        } else {
            Some(&self.0)
        }
    }

    pub fn new(value: String) -> Self {
        Self(value)
    }
}

/// A secret as the config has it: the value itself, `env:NAME` or `file:PATH`.
#[derive(Clone, Default, Deserialize)]
pub struct SecretSetting(String);

impl SecretSetting {
    /// Whether the value is kept outside the config.
    pub fn is_reference(&self) -> bool {
        self.0.starts_with("env:") || self.0.starts_with("file:")
    }

    pub fn read(&self) -> Result<Secret, String> {
        if let Some(name) = self.0.strip_prefix("env:") {
            return std::env::var(name)
                .map(Secret)
                .map_err(|_| format!("the variable {name} is not set"));
        }
        if let Some(path) = self.0.strip_prefix("file:") {
            let text = std::fs::read_to_string(path)
                .map_err(|error| format!("cannot read {path}: {error}"))?;
            return Ok(Secret(text.trim_end_matches(['\r', '\n']).to_owned()));
        }
        Ok(Secret(self.0.clone()))
    }
}

impl TryFrom<SecretSetting> for Secret {
    type Error = String;

    fn try_from(setting: SecretSetting) -> Result<Self, String> {
        setting.read()
    }
}
