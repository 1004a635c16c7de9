//! The bodies that say how a request went.

use axum::{
    Json,
    http::StatusCode,
    response::{IntoResponse, Response},
};
use serde::Serialize;
use utoipa::ToSchema;

use crate::{channels::Unavailable, engine::ActionError};

/// What an action did.
#[derive(Default, Serialize, ToSchema)]
pub(super) struct Done {
    pub(super) done: String,
    /// After a reload: the keys whose new values wait for a restart.
    pub(super) needs_restart: Vec<&'static str>,
    pub(super) warnings: Vec<String>,
}

/// Why a request failed.
#[derive(Debug, Serialize, ToSchema)]
pub(super) struct Problem {
    #[serde(skip)]
    status: StatusCode,
    pub(super) error: String,
    /// After a reload: each fault in the files.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) faults: Vec<String>,
}

impl Problem {
    pub(super) fn new(status: StatusCode, error: impl ToString) -> Self {
        Self { status, error: error.to_string(), faults: Vec::new() }
    }

    pub(super) fn bad_request(error: impl ToString) -> Self {
        Self::new(StatusCode::BAD_REQUEST, error)
    }

    pub(super) fn internal(error: impl ToString) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, error)
    }

    pub(super) fn config_faults(faults: Vec<String>) -> Self {
        let error = "the config has faults, so nothing has changed";
        Self { faults, ..Self::new(StatusCode::UNPROCESSABLE_ENTITY, error) }
    }
}

impl From<Unavailable> for Problem {
    fn from(unavailable: Unavailable) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, unavailable)
    }
}

impl From<ActionError> for Problem {
    fn from(declined: ActionError) -> Self {
        let status = match declined {
            ActionError::Invalid(_) => StatusCode::BAD_REQUEST,
            ActionError::Unknown(..) => StatusCode::NOT_FOUND,
            ActionError::Conflict(_) => StatusCode::CONFLICT,
            ActionError::NoSpace => StatusCode::SERVICE_UNAVAILABLE,
        };
        Self::new(status, declined)
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        (self.status, Json(self)).into_response()
    }
}
