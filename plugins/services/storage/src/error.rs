use crate::FORMAT_VERSION;

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("it does not exist. Run a cycle first, or name the site that did")]
    Missing,
    #[error("it is not an omm store, and was left untouched. Name another file")]
    Foreign,
    #[error("it has format {0}, and this omm reads up to format {FORMAT_VERSION}. Update omm")]
    NewerFormat(u32),
    #[error("it has no run {0:?}. `omm runs list` shows those it has")]
    NoSuchRun(String),
    #[error("{0}")]
    Conflict(String),
    #[error("it holds a damaged entry: {0}. Restore it from a backup")]
    Damaged(#[from] serde_json::Error),
    #[error("{0}. Check the path, the disk's free space and the permissions")]
    File(#[from] std::io::Error),
    #[error("{0}. Check the disk's free space and the file's permissions")]
    Database(rusqlite::Error),
    #[error("it is damaged or cut short. Restore it from a backup")]
    Corrupt,
    #[error(
        "another program still reads it, so its newest records stay in the -wal file beside it. Keep the two files together, or copy the store with `omm store backup`"
    )]
    StillRead,
}

impl StoreError {
    /// As a sentence for the user.
    pub fn of_file(&self, file: &std::path::Path) -> String {
        format!("the store {}: {self}", file.display())
    }
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        if error.sqlite_error_code() == Some(rusqlite::ErrorCode::DatabaseCorrupt) {
            Self::Corrupt
        } else {
            Self::Database(error)
        }
    }
}
