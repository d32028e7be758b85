using System.Collections.Concurrent;
using System.Diagnostics;
using System.Diagnostics.Metrics;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Time.Testing;

namespace OrmPatterns.NH.Tests.Inspection;

[OnEveryDatabase]
public sealed class TelemetryTests(Engine engine) : LibraryFixture(engine, isPlain: false)
{
    private readonly FakeTimeProvider _time = new();

    [Test]
    public async Task A_unit_is_a_span_with_a_client_span_for_each_statement_or_batch()
    {
        await Open(batches: true);
        using var request = new Activity("request").Start();
        var spans = new ConcurrentQueue<Activity>();
        using var listener = new ActivityListener
        {
            ShouldListenTo = source => source.Name == "OrmPatterns.NH",
            Sample = (ref options) =>
                options.TraceId == request.TraceId
                    ? ActivitySamplingResult.AllDataAndRecorded
                    : ActivitySamplingResult.None,
            ActivityStopped = spans.Enqueue,
        };
        ActivitySource.AddActivityListener(listener);

        await Fails<UniqueViolationException>(() =>
            InSession(session =>
            {
                session.CreateSQLQuery("select id from \"Writer\" where name <> 's3cret'").List();
                _ = (session.Save(new Novel { Id = 90 }), session.Save(new Novel { Id = 1 }));
            })
        );

        var (select, batch, unit) = spans.Where(span => span.TraceId == request.TraceId).ToArray()
            is [var a, var b, var c]
            ? (a, b, c)
            : default;
        Assert.That(unit.DisplayName, Is.EqualTo("unit of work"));
        Assert.That(unit.ParentSpanId, Is.EqualTo(request.SpanId));
        Assert.That(unit.GetTagItem("ormpatterns.outcome"), Is.EqualTo("rolled_back"));
        Assert.That(select.DisplayName, Is.EqualTo("SELECT Writer"));
        Assert.That(select.Kind, Is.EqualTo(ActivityKind.Client));
        Assert.That(select.ParentSpanId, Is.EqualTo(unit.SpanId));
        Assert.That(
            select.TagObjects.Select(tag => $"{tag.Key}={tag.Value}"),
            Is.SupersetOf([
                $"db.system.name={(Db.IsPostgreSql ? "postgresql" : "sqlite")}",
                "db.operation.name=SELECT",
                "db.collection.name=Writer",
                "db.query.text=select id from \"Writer\" where name <> ?",
                "db.response.returned_rows=12",
            ])
        );
        Assert.That(batch.DisplayName, Is.EqualTo("BATCH INSERT Novel"));
        Assert.That(batch.Status, Is.EqualTo(ActivityStatusCode.Error));
        Assert.That(batch.GetTagItem("db.operation.batch.size"), Is.EqualTo(2));
        Assert.That(batch.GetTagItem("error.type"), Is.EqualTo(typeof(UniqueViolationException).FullName));
        Assert.That(Activity.Current, Is.SameAs(request));
    }

    [Test]
    public async Task Statements_and_units_are_measured()
    {
        await Open();
        var isMine = new AsyncLocal<bool> { Value = true };
        var measured = new List<string>();
        using var listener = new MeterListener { InstrumentPublished = (instrument, self) => Listen(instrument, self) };
        listener.SetMeasurementEventCallback<double>((instrument, value, _, _) => Note(instrument, value > 0));
        listener.SetMeasurementEventCallback<long>((instrument, value, _, _) => Note(instrument, value));
        listener.Start();

        await InSession(session => _ = session.Query<Writer>().ToList());

        Assert.That(
            measured,
            Is.EqualTo([
                "db.client.operation.duration s True",
                "db.client.response.returned_rows {row} 12",
                "ormpatterns.unit_of_work.duration s True",
            ])
        );

        void Note(Instrument instrument, object value)
        {
            if (isMine.Value)
            {
                measured.Add($"{instrument.Name} {instrument.Unit} {value}");
            }
        }

        static void Listen(Instrument instrument, MeterListener listener)
        {
            if (instrument.Meter.Name == "OrmPatterns.NH")
            {
                listener.EnableMeasurementEvents(instrument);
            }
        }
    }

    [TestCase(false, 0)]
    [TestCase(true, 2)]
    public async Task Findings_are_warnings_on_request_and_once_a_minute(bool isAsked, int expected)
    {
        await Open(more: orm =>
        {
            if (isAsked)
            {
                orm.LogSqlFindings();
            }
        });
        Task Loop() =>
            InSession(session => session.Query<Writer>().ToList().ForEach(writer => _ = writer.Novels.Count));

        await Loop();
        await Loop();
        _time.Advance(TimeSpan.FromSeconds(61));
        await Loop();

        var warnings = Logs
            .Lines.Where(line => line.Level == LogLevel.Warning && line.Text.Contains("n-plus-one"))
            .Select(line => line.Text)
            .ToList();
        Assert.That(
            warnings,
            Has.Count.EqualTo(expected)
                .And.All.Contain("12 statements. Association: Writer.Novels. Caused at: TelemetryTests.")
        );
    }

    [Test]
    public async Task The_librarys_own_paging_fetching_streaming_and_bulk_work_have_no_findings()
    {
        await Open(batches: true);
        using var log = SqlLog.Capture(findings: new SqlFindingOptions { SlowStatement = TimeSpan.MaxValue });

        await Write(async work =>
        {
            var writers = work.Of<Writer>();
            await writers.InsertAllAsync(Enumerable.Range(100, 3500).Select(id => new Writer { Id = id }));
            await writers.Query().With(x => x.Novels, x => x.Prizes).ToPageAsync(PageRequest.Of(1, 5));
            await writers.Query().With(x => x.Novels).StreamAsync().CountAsync();
            await writers.ExistsByIdAsync(1);
            await writers.FindAllByIdAsync(Enumerable.Range(100, 2000));
            await writers.DeleteAllAsync(x => x.Id >= 100);
        });

        Assert.That(log, Sent.NoFindings());
    }

    protected override void Configure(IServiceCollection services) => services.AddSingleton<TimeProvider>(_time);
}
