// Time and peak memory of readTable on a large CSV: `node bench/read-csv.js [rows]`, after `npm run build`.
// The file is read in a child process, so that writing it does not count. Exits with 1 if the peak resident
// memory of that whole process is 2.5 times the typed columns or more, which only a large table can meet.
import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const LIMIT = 2.5;
const NUMBERS = 14;

/** 14 columns of numbers and two of text. New ligands turn up all along, as views of the text around them. */
async function generate(path, rows) {
  const random = (await import('seedrandom')).default.alea('read-csv');
  const solvents = ['water', 'ethanol', '"N,N-dimethylformamide"', 'tetrahydrofuran'];
  let text = `${Array.from({ length: NUMBERS }, (_, column) => `x${column}`)},solvent,ligand\n`;
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < NUMBERS; column++) text += `${Math.round((random() - 0.5) * 2e6) / 1e4},`;
    text += `${solvents[Math.floor(4 * random())]},phosphine-ligand-${Math.floor(row / 250)}\n`;
    if (row % 10_000 === 0 || row === rows - 1) {
      appendFileSync(path, text);
      text = '';
    }
  }
}

async function measure(path) {
  const { readTable } = await import('../dist/table/read/index.js');
  const start = performance.now();
  const table = await readTable(path);
  const seconds = (performance.now() - start) / 1000;
  const peakRssBytes = process.resourceUsage().maxRSS * 1024;
  const typedBytes = table.columns.reduce((sum, { codes, values }) => sum + (codes ?? values).byteLength, 0);
  return {
    rows: table.rows,
    columns: table.columns.length,
    fileBytes: statSync(path).size,
    seconds: Number(seconds.toFixed(2)),
    typedBytes,
    peakRssBytes,
    ratio: Number((peakRssBytes / typedBytes).toFixed(3)),
  };
}

if (process.argv[2] === '--read') {
  console.log(JSON.stringify(await measure(process.argv[3])));
} else {
  const rows = Number(process.argv[2] ?? 5e6);
  const folder = mkdtempSync(join(tmpdir(), 'bayescreen-read-'));
  try {
    const path = join(folder, 'candidates.csv');
    await generate(path, rows);
    const result = JSON.parse(
      execFileSync(process.execPath, [fileURLToPath(import.meta.url), '--read', path]),
    );
    const passed = result.rows === rows && result.ratio < LIMIT;
    console.log(JSON.stringify({ ...result, limit: LIMIT, passed, node: process.version }, null, 2));
    if (!passed) process.exitCode = 1;
  } finally {
    rmSync(folder, { recursive: true });
  }
}
