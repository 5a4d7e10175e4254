//! A refused request: an HTTP status, and `{"error": "…"}` that names the cause.

use std::fmt::Display;

use axum::Json;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use infravox_engine::Error;

pub type Reply<T> = Result<Json<T>, Refusal>;

#[derive(Debug)]
pub struct Refusal {
    status: StatusCode,
    message: String,
}

impl Refusal {
    pub fn new(status: StatusCode, message: impl Display) -> Self {
        Self { status, message: message.to_string() }
    }

    pub fn bad_request(message: impl Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    pub fn not_found(message: impl Display) -> Self {
        Self::new(StatusCode::NOT_FOUND, message)
    }

    pub fn absent(thing: &str, number: impl Display) -> Self {
        Self::not_found(format_args!("there is no {thing} {number}; GET /api/status lists them"))
    }
}

/// The number by which a route's path names a channel or a carrier.
pub fn numbered(thing: &str, text: &str) -> Result<u8, Refusal> {
    text.parse().map_err(|_| Refusal::absent(thing, text))
}

/// A change that the engine would not make.
impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        match error {
            Error::Busy { .. } => Self::new(StatusCode::SERVICE_UNAVAILABLE, error),
            _ => Self::new(StatusCode::UNPROCESSABLE_ENTITY, error),
        }
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let mut response = (self.status, Json(serde_json::json!({ "error": self.message }))).into_response();
        if self.status == StatusCode::UNAUTHORIZED {
            response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response
    }
}
