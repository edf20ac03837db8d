import type { Tools } from '../api/replies.js';
import { NOW_AND_THEN, useReply } from '../api/use-reply.js';
import { compact, count, share } from '../parts/format.js';
import { Loaded } from '../parts/loaded.js';
import { Page } from '../parts/page.js';
import { Stat } from '../parts/panel.js';
import { sum } from '../parts/series.js';
import { HiddenTools } from './hidden-tools.js';
import { isUnused, tokensOf } from './tool-choice.js';
import { ToolList } from './tool-list.js';

export function ToolsPage() {
  const reading = useReply<Tools>('/tools', NOW_AND_THEN);
  return (
    <Page title="Tools" about="A listed tool takes room in a model’s context, used or not.">
      <Loaded from={reading}>
        {({ tools, hidden }) => {
          const unused = tools.filter(isUnused);
          return (
            <>
              <div className="stats">
                <Stat
                  label="Tools"
                  value={count(tools.length)}
                  detail={hidden.length > 0 ? `and ${count(hidden.length)} hidden` : 'none hidden'}
                />
                <Stat label="Context" value={compact(tokensOf(tools))} detail="tokens, estimated" />
                <Stat label="Calls" value={count(sum(tools.map(({ calls }) => calls)))} detail="in 30 days" />
                <Stat
                  label="Unused"
                  value={count(unused.length)}
                  detail={`${share(tokensOf(unused), tokensOf(tools))} of the tokens`}
                />
              </div>
              <ToolList tools={tools} />
              {hidden.length > 0 && <HiddenTools hidden={hidden} />}
            </>
          );
        }}
      </Loaded>
    </Page>
  );
}
