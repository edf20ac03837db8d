import { Alert, Text, Textarea } from '@mantine/core';
import { useState } from 'react';
import type { Decision } from '../api/replies.js';
import { send } from '../api/request.js';
import { Form } from '../parts/form.js';
import { inWords } from '../parts/format.js';
import { Panel } from '../parts/panel.js';

export function ExplainBox() {
  const [prompt, setPrompt] = useState('');
  const [last, setLast] = useState<{ prompt: string; decision: Decision }>();
  const decision = last?.prompt === prompt ? last.decision : undefined;
  const explain = async () =>
    setLast({ prompt, decision: await send<Decision>('POST', '/models/explain', { prompt }) });
  return (
    <Panel title="Where would a prompt go?">
      <Form submit="Explain" act={explain}>
        <Textarea
          aria-label="Prompt"
          placeholder="Type a prompt. No answer is generated."
          required
          rows={3}
          resize="vertical"
          value={prompt}
          onChange={({ target }) => setPrompt(target.value)}
        />
        {decision && (
          <Alert
            title={`To the ${decision.tier} tier: ${decision.backends.join(', then ') || 'no backend can take it'}`}
          >
            <Text size="sm">{decision.reason.charAt(0).toUpperCase() + decision.reason.slice(1)}</Text>
            <Text size="xs" mt={4}>
              Layer: {inWords(decision.layer)} · score {decision.score.toFixed(2)}
            </Text>
          </Alert>
        )}
      </Form>
    </Panel>
  );
}
