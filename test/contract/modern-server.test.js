import { describeWaysOut } from './ways-out.js';

describeWaysOut('modern', ['stdio', 'http']);
