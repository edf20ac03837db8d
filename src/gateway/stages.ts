import type { Settings } from '../config/settings-schema.js';
import type { Logger } from '../log/logger.js';
import type { Bus } from '../store/bus/bus.js';
import type { Handler, Stage } from './call.js';
import type { Directory } from './directory.js';
import type { Disclosure } from './disclosure.js';
import { logStage } from './log-stage.js';
import { mapUris, mayHoldUris } from './map-uris.js';
import { rateStage } from './rate-stage.js';
import { recordStage, type CallRecord } from './record-stage.js';
import type { ScopeWatch } from './scope-watch.js';
import type { TaskHandles } from './task-handles.js';

export interface StageParts {
  directory: Directory;
  tasks: TaskHandles;
  scopes: ScopeWatch;
  disclosure: Disclosure;
  settings: () => Settings;
  /** Puts a link in place of a result that is too large. */
  largeResults: Stage;
  recordToolCall: (call: CallRecord) => void;
  trace?: Stage | undefined;
  bus: Bus;
  log: Logger;
}

/** The way of every call once its name is resolved, outermost first. This is the one place that fixes the order. */
export function composeStages(parts: StageParts): Handler {
  const { directory, tasks, scopes, disclosure, largeResults, recordToolCall, settings, trace, bus, log } = parts;
  const stages = [
    logStage(log),
    ...(trace ? [trace] : []),
    scopes.stage,
    rateStage(() => settings().rateLimits, bus, directory),
    tasks.stage,
    largeResults,
    uriStage(directory),
    recordStage(recordToolCall),
    disclosure.stage,
  ];
  const dispatch: Handler = (call) => call.source.handle(call);
  return stages.reduceRight<Handler>((next, stage) => (call) => stage(call, next), dispatch);
}

/** Makes the resource URIs in a result lead back to the source that named them. */
function uriStage(directory: Directory): Stage {
  return (call, next) => {
    if (call.context.view.server !== undefined) return next(call);
    return next(call).then((result) =>
      mayHoldUris(result) ? mapUris(result, (uri) => directory.expose(call.source, uri)) : result,
    );
  };
}
