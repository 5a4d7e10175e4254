//! Every route of the API. docs/api.md is its manual.

use std::sync::Arc;

use axum::Router;
use axum::http::StatusCode;
use axum::routing::{get, post, put};

use super::engines::Engines;
use super::reply::Refusal;
use super::{changes, listen, metrics, status};

pub fn all(engines: Arc<Engines>) -> Router {
    let channel = get(changes::get_channel).patch(changes::patch_channel).delete(changes::delete_channel);
    Router::new()
        .route("/api/status", get(status::get_status))
        .route("/api/events", get(status::get_events))
        .route("/api/inputs", get(status::get_inputs))
        .route("/api/spectrum", get(status::get_spectrum))
        .route("/api/constellation/{carrier}", get(status::get_constellation))
        .route("/api/listen/{channel}", get(listen::get_audio))
        .route("/api/emergency", put(changes::put_emergency))
        .route("/api/break", put(changes::put_break))
        .route("/api/test", put(changes::put_test))
        .route("/api/standby", put(changes::put_standby))
        .route("/api/carriers/{index}", put(changes::put_carrier))
        .route("/api/channels", post(changes::post_channel))
        .route("/api/channels/{number}", channel)
        .route("/api/show", get(changes::get_show).patch(changes::patch_show))
        .route("/api/save", post(changes::post_save))
        .route("/api/undo", post(changes::post_undo))
        .route("/api/reload", post(changes::post_reload))
        .route("/metrics", get(metrics::get_metrics))
        .fallback(async || Refusal::not_found("there is no such route; start from GET /api/status"))
        .method_not_allowed_fallback(async || {
            Refusal::new(StatusCode::METHOD_NOT_ALLOWED, "this route takes the methods in the Allow header")
        })
        .with_state(engines)
}
