import { describeWaysOut } from './ways-out.js';

describeWaysOut('legacy', ['stdio', 'http', 'sse']);
