import { COLORS } from './canvas.js';
import { Markup } from './markup.js';

/** The page's style sheet. Two plots, or one wide one, fill the width of `main`. */
export const STYLE = new Markup(`
* { box-sizing: border-box; }
body { margin: 0; padding: 36px 16px 56px; background: #f5f7fa; color: ${COLORS.ink}; color-scheme: light;
  font: 15px/1.5 system-ui, 'Segoe UI', Helvetica, Arial, sans-serif; overflow-wrap: anywhere; }
main { max-width: 920px; margin: auto; }
h1 { margin: 0 0 4px; font-size: 28px; line-height: 1.25; }
h2 { margin: 40px 0 12px; font-size: 20px; }
h3 { margin: 24px 0 8px; font-size: 16px; }
p, ul { margin: 8px 0; }
li { white-space: pre-wrap; }
.remark, dt, small, i { color: ${COLORS.muted}; }
.remark, dt { font-size: 13px; }
dl { display: flex; flex-wrap: wrap; gap: 16px; margin: 20px 0 16px; }
dl > div, .table { background: #fff; border: 1px solid ${COLORS.rule}; border-radius: 8px; }
dl > div { flex: 1 1 250px; min-width: 0; padding: 12px 16px; }
dt { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
dd { margin: 0; }
dd b { display: block; font-size: 22px; font-weight: 600; }
dd small { font-size: 13px; }
.plots { display: flex; flex-wrap: wrap; gap: 16px; }
figure { margin: 0; max-width: 100%; overflow-x: auto; break-inside: avoid; }
svg { display: block; max-width: 100%; height: auto; }
.wide svg { min-width: 640px; }
/* A shadow at the right edge shows that there are more columns, until the white that scrolls with them covers it. */
.table { overflow-x: auto; background: linear-gradient(to left, #fff 60%, #fff0) right / 40px 100% no-repeat local,
  linear-gradient(to left, #1f293340, #1f293300) right / 16px 100% no-repeat, #fff; }
table { width: 100%; border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { padding: 6px 8px; text-align: left; vertical-align: top; overflow-wrap: normal; }
th { color: ${COLORS.muted}; font-size: 12px; font-weight: 500; vertical-align: bottom; }
th:first-child, td:first-child { padding-left: 14px; }
th:last-child, td:last-child { padding-right: 14px; }
td { border-top: 1px solid #e9edf2; }
.number { text-align: right; }
td.number { white-space: nowrap; }
td small { display: block; font-size: 11px; }
td div { width: 260px; max-height: 6em; overflow: auto; overflow-wrap: anywhere; }
.error { width: 60%; }
pre { margin: 0; max-height: 15em; overflow: auto; font-size: 12px; white-space: pre-wrap; overflow-wrap: anywhere; }
@media print { body { padding: 0; background: none; } td div, pre { max-height: none; } }
`);
