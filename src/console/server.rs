//! Connections and their limits. Nothing here knows what the routes do.

use std::cell::RefCell;
use std::convert::Infallible;
use std::net::IpAddr;
use std::rc::Rc;
use std::time::{Duration, Instant};

use axum::Router;
use axum::body::{Body, HttpBody};
use axum::http::{HeaderValue, Request, StatusCode};
use axum::response::{IntoResponse, Response};
use hyper::body::Incoming;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::{AbortHandle, JoinHandle};

use super::access::Access;
use super::page;
use super::reply::Refusal;

const MAX_CONNECTIONS: usize = 64;
const MAX_HEAD_BYTES: usize = 16 * 1024;
const MAX_BODY_BYTES: usize = 64 * 1024;
/// How long a client may take over a request's head or its body, or idle between requests.
pub const PATIENCE: Duration = Duration::from_secs(5);

/// Sent with every response. The policy lets the page load nothing but its own files.
const PROTECTIVE_HEADERS: [(&str, &str); 5] = [
    (
        "content-security-policy",
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
         require-trusted-types-for 'script'",
    ),
    ("cross-origin-resource-policy", "same-origin"),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "same-origin"),
    ("cache-control", "no-store"),
];

/// The routes behind their access.
pub struct Site {
    pub access: Access,
    pub routes: Router,
}

/// The address from which a request came.
#[derive(Clone)]
pub struct Peer(pub IpAddr);

/// In a response whose body has no end: the task that feeds it. Its route limits how many there are.
#[derive(Clone)]
pub struct Streaming(pub AbortHandle);

struct Connection {
    task: JoinHandle<()>,
    usage: Rc<RefCell<Usage>>,
}

struct Usage {
    last_request: Instant,
    streaming: Option<Streaming>,
}

impl Connection {
    fn is_streaming(&self) -> bool {
        self.usage.borrow().streaming.as_ref().is_some_and(|Streaming(task)| !task.is_finished())
    }
}

/// Serves `site` until the future is dropped. It must run in a [`tokio::task::LocalSet`].
///
/// When every place is taken, the connection that has been quiet longest makes way. Turning the
/// newcomer away instead would let stuck clients shut out the fire alarm. Listeners take no place,
/// so they neither crowd anybody out nor are cut off by a crowd.
pub async fn run(listener: TcpListener, site: Site) -> Infallible {
    let site = Rc::new(site);
    let mut connections: Vec<Connection> = Vec::new();
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            // Out of file descriptors, most likely: give some time to close.
            tokio::time::sleep(Duration::from_millis(50)).await;
            continue;
        };
        connections.retain(|connection| !connection.task.is_finished());
        let placed = || connections.iter().enumerate().filter(|(_, connection)| !connection.is_streaming());
        if placed().count() >= MAX_CONNECTIONS
            && let Some((quietest, _)) =
                placed().min_by_key(|(_, connection)| connection.usage.borrow().last_request)
        {
            connections.swap_remove(quietest).task.abort();
        }
        let usage = Rc::new(RefCell::new(Usage { last_request: Instant::now(), streaming: None }));
        let task = tokio::task::spawn_local(converse(stream, Rc::clone(&site), Rc::clone(&usage)));
        connections.push(Connection { task, usage });
        // Let the newcomer be heard before a crowd behind it can push it out.
        tokio::task::yield_now().await;
    }
}

async fn converse(stream: TcpStream, site: Rc<Site>, usage: Rc<RefCell<Usage>>) {
    let Ok(local) = stream.set_nodelay(true).and_then(|()| stream.local_addr()) else { return };
    // A client that has already gone has no address, and is still obeyed.
    let peer = stream.peer_addr().ok().map(|peer| Peer(peer.ip().to_canonical()));
    let service = service_fn(|mut request: Request<Incoming>| {
        peer.iter().for_each(|peer| _ = request.extensions_mut().insert(peer.clone()));
        usage.borrow_mut().last_request = Instant::now();
        let (site, usage) = (Rc::clone(&site), Rc::clone(&usage));
        async move {
            let mut response = site.answer(request, local.ip()).await.into_response();
            usage.borrow_mut().streaming = response.extensions_mut().remove();
            for (name, value) in PROTECTIVE_HEADERS {
                response.headers_mut().insert(name, HeaderValue::from_static(value));
            }
            Ok::<_, Infallible>(response)
        }
    });
    // A connection that fails concerns only its client. One that closes its sending side straight
    // after the request, as simple control systems do, still has that request carried out.
    let _ = hyper::server::conn::http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(PATIENCE)
        .max_buf_size(MAX_HEAD_BYTES)
        .half_close(true)
        .serve_connection(TokioIo::new(stream), service)
        .await;
}

impl Site {
    async fn answer(&self, request: Request<Incoming>, local: IpAddr) -> Result<Response, Refusal> {
        self.access.check_site(request.headers(), local)?;
        // The page holds no secrets, and has to load before it can ask for the token.
        if let Some(file) = page::file(request.method(), request.uri().path()) {
            return Ok(file);
        }
        self.access.check_access(request.headers())?;

        let (head, body) = request.into_parts();
        let request = Request::from_parts(head, read_whole(body).await?);
        let Ok(response) = TowerToHyperService::new(self.routes.clone()).call(request).await;
        Ok(response)
    }
}

async fn read_whole(body: Incoming) -> Result<Body, Refusal> {
    let too_large = || {
        let limit = format!("send a whole body of at most {MAX_BODY_BYTES} bytes");
        Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, limit)
    };
    if body.size_hint().lower() > MAX_BODY_BYTES as u64 {
        return Err(too_large());
    }
    match tokio::time::timeout(PATIENCE, axum::body::to_bytes(Body::new(body), MAX_BODY_BYTES)).await {
        Ok(bytes) => bytes.map(Body::from).map_err(|_| too_large()),
        Err(_) => Err(Refusal::new(StatusCode::REQUEST_TIMEOUT, "the body came too slowly")),
    }
}
