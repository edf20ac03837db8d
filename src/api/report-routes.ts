import { Router as Routes } from 'express';
import { HttpError } from '../rest/http-error.js';
import { reportAsCsv } from '../usage/report-as-csv.js';
import { readGrouping } from '../usage/usage-report.js';
import { callerOf, type ApiParts } from './api-parts.js';

export function reportRoutes({ usageReport }: ApiParts): Routes {
  return Routes().get('/usage', async ({ query }, response) => {
    const [format = 'json', since, until, groupBy] = ['format', 'since', 'until', 'groupBy'].map((name) => {
      const value = query[name];
      if (value !== undefined && typeof value !== 'string') throw new HttpError(400, `"${name}" is given twice.`);
      return value;
    });
    if (format !== 'json' && format !== 'csv') throw new HttpError(400, '"format" must be json or csv.');
    const report = await usageReport({ since, until, groupBy: readGrouping(groupBy) }, callerOf(response));
    if (format === 'json') response.json(report);
    else response.attachment('usage.csv').send(reportAsCsv(report));
  });
}
