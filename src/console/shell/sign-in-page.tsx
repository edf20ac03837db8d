import { Alert, Paper, Stack, Text, TextInput, Title } from '@mantine/core';
import { useDocumentTitle, useInputState } from '@mantine/hooks';
import { request } from '../api/request.js';
import { keepKey } from '../api/session.js';
import { CopyLine } from '../parts/copy-line.js';
import { Form } from '../parts/form.js';
import { Brand } from '../parts/icon.js';

export function SignInPage({ reason }: { reason: string | undefined }) {
  const [typed, setTyped] = useInputState('');
  useDocumentTitle('Sign in · Trunkline');
  const signIn = async () => {
    const key = typed.trim();
    if (!/^tl_[!-~]+$/.test(key)) throw new Error('That is not a key. A key begins with tl_.');
    // Only an admin key may read this.
    await request('GET', '/keys', { key });
    keepKey(key);
  };
  return (
    <Stack component="main" maw={440} mx="auto" p="md" pt="12vh">
      <Brand />
      <Paper withBorder p="lg">
        <Stack>
          <Title order={1}>Sign in</Title>
          {reason && <Alert color="yellow">{reason}</Alert>}
          <Text size="sm">Run this where the gateway runs, and open the link that it prints.</Text>
          <CopyLine label="command" text="trunkline console" />
          <Form submit="Sign in" act={signIn}>
            <TextInput
              label="Or paste an admin key"
              type="password"
              placeholder="tl_…"
              autoComplete="off"
              required
              withAsterisk={false}
              value={typed}
              onChange={setTyped}
            />
          </Form>
        </Stack>
      </Paper>
    </Stack>
  );
}
