// A simulator for `bayescreen worker`. It logs its start, and then waits for as long as the file "hold" exists.
const { appendFileSync, existsSync, readFileSync } = require('node:fs');

const { x, y } = JSON.parse(readFileSync(0, 'utf8'));
appendFileSync('started.log', `${x},${y}\n`);
const timer = setInterval(() => {
  if (existsSync('hold')) return;
  clearInterval(timer);
  process.stdout.write(`${1000 * x + y}\n`);
  appendFileSync('ended.log', `${x},${y}\n`);
}, 10);
