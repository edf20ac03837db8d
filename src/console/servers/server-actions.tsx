import { Group } from '@mantine/core';
import type { Server, SignIn } from '../api/replies.js';
import { at, send } from '../api/request.js';
import { ActionButton } from '../parts/action-button.js';
import { isWebAddress } from '../parts/outside-link.js';
import { notify } from '../shell/notice.js';

export function ServerActions({ name, state, needsLogin }: Server) {
  const isEnabled = state !== 'disabled';
  const verb = isEnabled ? 'Disable' : 'Enable';
  return (
    <Group gap="xs" justify="flex-end" wrap="nowrap">
      {needsLogin && (
        <ActionButton variant="filled" aria-label={`Sign in to ${name}`} act={() => signIn(name)}>
          Sign in
        </ActionButton>
      )}
      {isEnabled && (
        <ActionButton
          aria-label={`Restart ${name}`}
          done={`Restarted ${name}.`}
          act={() => send('POST', at`/servers/${name}/restart`)}
        >
          Restart
        </ActionButton>
      )}
      <ActionButton
        aria-label={`${verb} ${name}`}
        done={`${verb}d ${name}.`}
        act={() => send('PATCH', at`/servers/${name}`, { enabled: !isEnabled })}
      >
        {verb}
      </ActionButton>
    </Group>
  );
}

async function signIn(name: string): Promise<void> {
  const { url } = await send<SignIn>('POST', at`/servers/${name}/sign-in`);
  if (url === undefined) return notify(`${name} asks for no sign-in.`);
  if (!isWebAddress(url)) throw new Error(`The sign-in page of ${name} is not a web address, and was not opened.`);
  location.assign(url);
}
