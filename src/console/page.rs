//! The page's files, built into the program.

use axum::http::{Method, header};
use axum::response::{IntoResponse, Response};

macro_rules! built_in {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!(concat!("page/", $name)))),*] };
}

const FILES: &[(&str, &str)] = built_in![
    "index.html",
    "icon.svg",
    "air.css",
    "base.css",
    "dialogs.css",
    "layout.css",
    "strips.css",
    "alarms.js",
    "api.js",
    "carriers.js",
    "dialogs.js",
    "dom.js",
    "events.js",
    "header.js",
    "keys.js",
    "listen.js",
    "main.js",
    "outputs.js",
    "picker.js",
    "plots.js",
    "settings.js",
    "strips.js",
];

/// The file that a request asks for, if it is one of the page's.
pub fn file(method: &Method, path: &str) -> Option<Response> {
    let wanted = if path == "/" { "index.html" } else { path.strip_prefix('/')? };
    let &(name, text) = FILES.iter().find(|&&(name, _)| name == wanted)?;
    let media_type = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    matches!(*method, Method::GET | Method::HEAD)
        .then(|| ([(header::CONTENT_TYPE, media_type)], text).into_response())
}
