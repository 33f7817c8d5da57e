// The program that `findAdapter` runs in a child process. Its last line of output is an AdapterSearch.
import { messageOf } from '../../errors.js';
import { requestAdapter, summarize } from './dawn.js';

const found = await requestAdapter().then(
  (adapter) => ({ adapter: summarize(adapter.info) }),
  (error) => ({ reason: messageOf(error) }),
);
process.stdout.write(`\n${JSON.stringify(found)}`);
