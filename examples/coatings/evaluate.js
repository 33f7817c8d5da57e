// Reads one coating as a JSON object on standard input, and prints its reflectance, as `bayescreen run` expects.
//
//     echo '{"material_1": "MgF2", "thickness_1": 100}' | node examples/coatings/evaluate.js
import { json } from 'node:stream/consumers';
import { simulate } from './simulator.js';

try {
  console.log(String(simulate(await json(process.stdin))));
} catch (error) {
  console.error(`Cannot evaluate this coating: ${error.message}`);
  process.exitCode = 1;
}
