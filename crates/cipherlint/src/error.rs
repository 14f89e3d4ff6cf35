/// The options cannot be carried out, so nothing was scanned. Trouble with an input is a [`Problem`](crate::Problem).
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Error { message: message.into() }
    }
}
