//! What each path answers, and which requests are refused.

use std::net::IpAddr;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderName, HeaderValue, Method, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;

use super::state::SharedState;
use super::{metrics, page};

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/// Every answer has these.
const HEADERS: [(HeaderName, &str); 3] = [
    (header::CONTENT_SECURITY_POLICY, POLICY),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::CACHE_CONTROL, "no-store"),
];

/// A server on loopback has a `loopback_name`, and answers only to names of this host.
pub(super) fn router(state: SharedState, loopback_name: Option<String>) -> Router {
    let file = |kind: &'static str, text: &'static str| {
        get(move || async move { ([(header::CONTENT_TYPE, kind)], text) })
    };
    let script = file("text/javascript; charset=utf-8", include_str!("live.js"));
    let style = file("text/css; charset=utf-8", include_str!("live.css"));
    Router::new()
        .route("/", get(live_page))
        .route("/live.js", script)
        .route("/live.css", style)
        .route("/metrics", get(scrape))
        .route("/healthz", get(async || "ok\n"))
        .route("/readyz", get(readiness))
        .fallback(async || {
            let paths = "the paths are /, /metrics, /healthz and /readyz\n";
            (StatusCode::NOT_FOUND, paths)
        })
        .layer(middleware::from_fn_with_state(loopback_name, guard))
        .with_state(state)
}

async fn live_page(State(state): State<SharedState>) -> Html<String> {
    Html(page::render(&state.snapshot()).into_string())
}

async fn scrape(State(state): State<SharedState>) -> Response {
    match metrics::render(state.snapshot()) {
        Ok(text) => ([(header::CONTENT_TYPE, metrics::CONTENT_TYPE)], text).into_response(),
        Err(_) => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
    }
}

async fn readiness(State(state): State<SharedState>) -> (StatusCode, String) {
    match state.lock().readiness() {
        Ok(()) => (StatusCode::OK, "ok\n".into()),
        Err(why) => (StatusCode::SERVICE_UNAVAILABLE, format!("{why}\n")),
    }
}

async fn guard(
    State(loopback_name): State<Option<String>>,
    request: Request,
    next: Next,
) -> Response {
    // A web page can point a name of its own at 127.0.0.1, but its requests then bear that name.
    let mut hosts = request.headers().get_all(header::HOST).iter();
    let is_foreign = loopback_name.is_some_and(|own| hosts.any(|host| !is_local(host, &own)));
    let mut response = if is_foreign {
        let why = "on loopback, the Host header must be localhost or a loopback address\n";
        (StatusCode::FORBIDDEN, why).into_response()
    } else if [Method::GET, Method::HEAD].contains(request.method()) {
        next.run(request).await
    } else {
        let (allowed, why) = ([(header::ALLOW, "GET, HEAD")], "this server is read-only\n");
        (StatusCode::METHOD_NOT_ALLOWED, allowed, why).into_response()
    };
    for (name, value) in HEADERS {
        let value = HeaderValue::from_static(value);
        response.headers_mut().insert(name, value);
    }
    response
}

/// Any port will do, since a tunnel may change it.
fn is_local(host: &HeaderValue, own_name: &str) -> bool {
    Authority::try_from(host.as_bytes()).is_ok_and(|authority| {
        let name = authority.host();
        let address = name.trim_matches(['[', ']']).parse::<IpAddr>();
        address.is_ok_and(|address| address.to_canonical().is_loopback())
            || name.eq_ignore_ascii_case("localhost")
            || name.eq_ignore_ascii_case(own_name)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_names_of_this_host_are_local() {
        let passes = |host| is_local(&HeaderValue::from_static(host), "desk");
        for host in ["127.0.0.1:80", "[::1]:80", "LocalHost", "desk:9000"] {
            assert!(passes(host), "{host}");
        }
        for host in ["", "a.test", "localhost.a.test", "127.0.0.1.a.test:80"] {
            assert!(!passes(host), "{host}");
        }
    }
}
