import { useState } from 'preact/hooks';
import { useApi } from '../api/query';
import { count, plural, versions } from '../format';
import { Link } from '../router';
import { Breakdown, DailyChart, Period } from '../ui/charts';
import { Card, Page, Stats } from '../ui/parts';
import { Loaded } from '../ui/states';

export function Overview() {
  const [days, setDays] = useState(30);
  const fleet = useApi('GET /admin/migrations');
  const history = useApi('GET /admin/signups', { query: { days } });
  const signups = history.data?.signups;
  return (
    <Page title="Overview" lead="This installation at a glance.">
      <Loaded query={fleet}>
        {({ total, current, behind, failed, latest }) => (
          <Stats
            figures={[
              ['Tenants', count(total), 'Including deleted ones'],
              [
                'Sign-ups',
                signups ? count(signups.reduce((sum, day) => sum + day.count, 0)) : '…',
                `In the last ${days} days`,
              ],
              ['Up to date', count(current), `At ${versions(latest)}`],
              ['Need attention', count(behind + failed), `${count(behind)} behind, ${count(failed)} failed`],
            ]}
          />
        )}
      </Loaded>
      <div class="columns">
        <Card title="Sign-ups" lead="New tenants by day, in UTC" action={<Period days={days} onPick={setDays} />}>
          <Loaded query={history}>
            {({ signups }) => (
              <DailyChart
                label="Sign-ups by day"
                days={signups.map((day) => ({ date: day.date, value: day.count }))}
                format={(n) => plural(n, 'tenant')}
                formatAxis={count}
              />
            )}
          </Loaded>
        </Card>
        {fleet.data && (
          <Card title="Migrations" action={<Link to="/admin/migrations">Details</Link>}>
            <Breakdown counts={{ current: fleet.data.current, behind: fleet.data.behind, failed: fleet.data.failed }} />
          </Card>
        )}
      </div>
    </Page>
  );
}
