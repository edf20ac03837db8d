import { restApp, runDelegated } from '../api/rest/rest-app.js';
import type { RestParts } from '../api/rest/rest-parts.js';
import type { Delegated } from '../api/rest/run-endpoint.js';
import type { App } from '../app.js';
import { ConfigDraft } from '../config/edit/config-draft.js';
import type { Cancellation } from '../lifetime/cancellation.js';
import type { Inbound, InboundParts } from './inbound.js';

/** Hands the REST API what it needs. It is loaded with its first request. */
export function wireRest(app: App, inbound: Inbound, { files, env, node }: InboundParts) {
  const { locations, log, store, audit, gateway, servers, models, serverLogs, pins, observers } = app;
  const parts: RestParts = {
    locations,
    log,
    store,
    audit,
    gateway,
    servers,
    models,
    serverLogs,
    pins,
    files,
    env,
    auth: inbound.auth,
    readings: observers.readings,
    applications: node.applications,
    config: () => app.config,
    configFault: () => app.configFault,
    gatewayOrigin: () => node.gatewayOrigin(),
    statuses: () => node.statuses(),
    applicationsChanged: () => node.applicationsChanged(),
    askGateway: node.isRegistry ? (request, cancellation) => node.askGateway('rest', request, cancellation) : undefined,
    tunnelUrls: () => inbound.tunnelUrls,
    flushUsage: () => observers.flush(),
    draft: () => new ConfigDraft(locations, env),
    edit: (...change) => app.edit(...change),
    restart: (server) => node.restart(server),
    hold: (work) => app.edge.track(work),
  };
  return {
    app: () => restApp(parts),
    runDelegated: (request: Delegated, cancellation: Cancellation) => runDelegated(parts, request, cancellation),
  };
}
