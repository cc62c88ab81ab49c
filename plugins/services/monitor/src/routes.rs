use crate::{access::Refusal, listener::Peer, metrics, page, shared::Shared, throttle::ADDRESS_PAUSE};
use axum::{
    Extension, Json, Router,
    extract::{Query, Request, State},
    http::{HeaderValue, StatusCode, header::*},
    middleware::{self, Next},
    response::{Html, IntoResponse, Response},
    routing::get,
};
use omm_node::RequestError;
use omm_schemas::FaultKind;
use serde::Deserialize;
use serde_json::json;
use std::{sync::Arc, time::Instant};

const PAGE_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; \
                           connect-src 'self'; form-action 'self'; base-uri 'none'";
/// A report comes from a machine's PC, so it gets no script and none of this page's rights.
const REPORT_POLICY: &str = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:";

type Monitor = State<Arc<Shared>>;

pub(crate) fn all(shared: Arc<Shared>) -> Router {
    let asset = |kind, text: &'static str| get(move || async move { ([(CONTENT_TYPE, kind)], text) });
    Router::new()
        .route(
            "/",
            get(async |State(shared): Monitor, Query(view)| Html(page::render(&shared, view).await.into_string())),
        )
        .route("/monitor.css", asset("text/css", include_str!("page/monitor.css")))
        .route("/monitor.js", asset("text/javascript", include_str!("page/monitor.js")))
        .route("/report", get(report))
        .route("/health", get(health))
        .route("/metrics", get(metrics))
        .layer(middleware::from_fn_with_state(shared.clone(), guard))
        .with_state(shared)
}

async fn guard(
    State(shared): Monitor,
    Extension(Peer(peer)): Extension<Peer>,
    request: Request,
    next: Next,
) -> Response {
    let ask = (StatusCode::UNAUTHORIZED, [(WWW_AUTHENTICATE, "Basic realm=\"omm\", charset=\"UTF-8\"")], "Log in.\n");
    let admission = shared.access.check(request.headers(), peer).await;
    let mut response = match admission {
        Ok(()) => next.run(request).await,
        Err(Refusal::ForeignHost) => {
            (StatusCode::FORBIDDEN, "Without a login, open this page as localhost.\n").into_response()
        }
        Err(Refusal::NoLogin) => ask.into_response(),
        Err(Refusal::WrongLogin) => {
            tokio::time::sleep(ADDRESS_PAUSE).await;
            ask.into_response()
        }
        Err(Refusal::TooManyLogins) => {
            let text = "Too many wrong logins have come from this address. Try again in a moment.\n";
            (StatusCode::TOO_MANY_REQUESTS, [(RETRY_AFTER, "10")], text).into_response()
        }
    };
    for (name, value) in
        [(CONTENT_SECURITY_POLICY, PAGE_POLICY), (CACHE_CONTROL, "no-store"), (X_CONTENT_TYPE_OPTIONS, "nosniff")]
    {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}

#[derive(Deserialize)]
struct OneRun {
    machine: String,
    run: String,
}

async fn report(State(shared): Monitor, Query(OneRun { machine, run }): Query<OneRun>) -> Response {
    match shared.history.report(machine, run).await {
        Ok(page) => ([(CONTENT_SECURITY_POLICY, REPORT_POLICY)], Html(page)).into_response(),
        Err(RequestError::Fault(fault)) if fault.kind == FaultKind::Refused => {
            (StatusCode::NOT_FOUND, fault.message).into_response()
        }
        Err(error) => (StatusCode::SERVICE_UNAVAILABLE, error.to_string()).into_response(),
    }
}

/// Of this site's own nodes. A machine that is switched off does not make its plant's server unwell.
async fn health(State(shared): Monitor) -> Response {
    let (board, now) = (shared.board(), Instant::now());
    let own = board.machines.get(&shared.scope.machine).filter(|own| !own.nodes.is_empty());
    let problem = own.map_or(Some("no node has been heard".into()), |own| own.trouble(now));
    let machines: serde_json::Map<_, _> =
        board.counts(now).into_iter().map(|(state, count)| (state.as_str().to_owned(), count.into())).collect();
    let status = if problem.is_none() { StatusCode::OK } else { StatusCode::SERVICE_UNAVAILABLE };
    (status, Json(json!({ "healthy": problem.is_none(), "problem": problem, "machines": machines }))).into_response()
}

async fn metrics(State(shared): Monitor) -> Response {
    let text = metrics::text(&shared.scope.site, &shared.board(), Instant::now());
    ([(CONTENT_TYPE, "text/plain; version=0.0.4")], text).into_response()
}
