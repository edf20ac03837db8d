import type { output } from 'zod/mini';
import type * as api from '../../api/rest/shapes.js';
import type * as auth from '../../auth/shapes.js';
import type * as checklists from '../../checklists/shapes.js';
import type * as llm from '../../llm/shapes.js';
import type * as registry from '../../registry/shapes.js';
import type * as rest from '../../rest/shapes.js';
import type * as usage from '../../usage/shapes.js';

export type Addition = output<typeof registry.addition>;
export type Audit = output<typeof auth.audit>;
export type Calls = output<typeof usage.calls>;
export type Checklist = output<typeof checklists.checklist>;
export type Checklists = output<typeof checklists.checklists>;
export type Decision = output<typeof llm.decision>;
export type ServerLog = output<typeof api.serverLog>;
export type Keys = output<typeof auth.keys>;
export type Models = output<typeof llm.models>;
export type NewKey = output<typeof rest.newKey>;
export type RegistryEntries = output<typeof registry.registryEntries>;
export type Overview = output<typeof usage.overview>;
export type PinChanges = output<typeof api.pinChanges>;
export type Server = output<typeof api.server>;
export type Servers = output<typeof api.servers>;
export type SignIn = output<typeof api.signIn>;
export type Tool = output<typeof api.tool>;
export type ToolResult = output<typeof api.toolResult>;
export type Tools = output<typeof api.tools>;

export type RegistryEntry = RegistryEntries['servers'][number];
export type Series = Overview['tools'];

interface Spend {
  known_cost_usd: number;
  unpriced_requests: number;
  input_tokens: number;
  output_tokens: number;
  requests: number;
  failures: number;
}

/** What the console reads of `/api/reports/usage`. */
export interface UsageReport {
  router: Record<
    'total_mix_requests' | 'routed_local' | 'routed_cloud' | 'failovers' | 'escalations' | 'failed',
    number
  > & {
    by_layer: Record<string, number>;
  };
  llm: Spend & { saved_usd: number | null; by_backend: Record<string, Spend> };
}
