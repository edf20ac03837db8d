// The project's own lint rules.
import { importDirection } from './import-direction.js';

/** Refuses literals that only hide lines from the formatter. */
const noSqueezing = {
  meta: { type: 'suggestion', schema: [] },
  create: (context) => ({
    'ObjectExpression > SpreadElement > ObjectExpression, ArrayExpression > SpreadElement > ArrayExpression'(node) {
      context.report({ node, message: 'Write these members in the outer literal.' });
    },
    VariableDeclarator(node) {
      const { id, init } = node;
      if (id.type !== 'ArrayPattern' || init?.type !== 'ArrayExpression') return;
      if (init.elements.every((element) => element?.type !== 'SpreadElement'))
        context.report({ node, message: 'Declare each variable by itself.' });
    },
  }),
};

export default {
  meta: { name: 'trunkline' },
  rules: { 'import-direction': importDirection, 'no-squeezing': noSqueezing },
};
