using System.Linq.Expressions;
using Microsoft.Extensions.DependencyInjection;
using NHibernate.Cfg;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Verification;

namespace OrmPatterns.NH;

/// <summary>Checks mappings against rules and a live database. <see cref="MappingFixture"/> makes an NUnit case of each check.</summary>
public sealed class MappingVerifier : IAsyncDisposable
{
    private readonly Subject _subject;
    private readonly SuppliedValues _supplied = new();
    private readonly List<(string Id, string? Member)> _suppressed = [];
    private readonly SemaphoreSlim _turn = new(1);
    private bool _failsOnWarnings;

    private MappingVerifier(Subject subject) => _subject = subject;

    /// <summary>The checks. Listing them reads the maps, and opens no connection.</summary>
    public IReadOnlyList<MappingCheck> Checks =>
        field ??= [
            .. new MappingChecks(_subject, _supplied)
                .All()
                .Select(check => new MappingCheck(check.Name, token => RunAsync(check.Run, token))),
        ];

    /// <summary>For an application that configures NHibernate itself.</summary>
    public static MappingVerifier For(Configuration configuration)
    {
        ArgumentNullException.ThrowIfNull(configuration);
        return For(() => configuration);
    }

    /// <summary>For an application that configures NHibernate itself. A map that cannot be read is then a failed check, not an exception.</summary>
    public static MappingVerifier For(Func<Configuration> configuration) =>
        new(new PlainSubject(configuration ?? throw new ArgumentNullException(nameof(configuration))));

    /// <summary>For the settings that <c>AddOrmPatterns</c> takes.</summary>
    public static MappingVerifier For(Action<OrmPatternsBuilder> configure) =>
        ForServices(services => services.AddOrmPatterns(configure));

    /// <summary>For the application's own registration, with the services that its filters and hooks need.</summary>
    /// <param name="register">Calls <c>AddOrmPatterns</c>.</param>
    /// <param name="key">The key of a further database.</param>
    public static MappingVerifier ForServices(Action<IServiceCollection> register, object? key = null) =>
        new(new HostedSubject(register ?? throw new ArgumentNullException(nameof(register)), key));

    /// <summary>Creates the mapped tables first, and leaves them. It is for an empty scratch database, and drops nothing.</summary>
    public MappingVerifier CreateSchema() => With(() => _subject.CreatesSchema = true);

    /// <summary>Gives a member this value rather than a made-up one. The round trip does not change it.</summary>
    public MappingVerifier WithValue<TEntity>(Expression<Func<TEntity, object?>> member, object? value) =>
        Supply(member, _ => value, varies: false);

    /// <summary>Gives a member a value that is made from a number, which is another for each row and each change.</summary>
    public MappingVerifier WithValues<TEntity>(Expression<Func<TEntity, object?>> member, Func<int, object?> value) =>
        Supply(member, value ?? throw new ArgumentNullException(nameof(value)), varies: true);

    /// <summary>Accepts what a rule finds, or cannot check.</summary>
    /// <param name="id">The rule, such as <c>MAP009</c>.</param>
    /// <param name="member">An entity or a member, such as <c>Album.Tracks</c>. Without it, the rule is off everywhere.</param>
    public MappingVerifier Suppress(string id, string? member = null)
    {
        if (!Enum.GetValues<Rule>().Any(rule => Report.IdOf(rule) == id && rule != Rule.DoesNotStart))
        {
            throw new ArgumentException(
                $"'{id}' is no rule that can be suppressed. Give the id that the message begins with, such as MAP009.",
                nameof(id)
            );
        }

        return With(() => _suppressed.Add((id, member)));
    }

    /// <summary>Makes every warning, and all that cannot be checked, an error.</summary>
    public MappingVerifier Strict() => With(() => _failsOnWarnings = true);

    /// <summary>Closes the database.</summary>
    public async ValueTask DisposeAsync()
    {
        await _subject.DisposeAsync().ConfigureAwait(false);
        _turn.Dispose();
    }

    private MappingVerifier Supply<TEntity>(
        Expression<Func<TEntity, object?>> member,
        Func<int, object?> value,
        bool varies
    ) => With(() => _supplied.Add(typeof(TEntity), MemberPaths.Of(member), value, varies));

    private MappingVerifier With(Action change)
    {
        change();
        return this;
    }

    private bool IsSuppressed(string id, string member) =>
        _suppressed.Exists(suppression =>
            suppression.Id == id
            && (
                suppression.Member is null
                || $"{member}.".StartsWith($"{suppression.Member}.", StringComparison.Ordinal)
            )
        );

    // The checks run one at a time, since they make up the same keys.
    private async Task<MappingCheckResult> RunAsync(
        Func<Report, CancellationToken, Task> check,
        CancellationToken cancellationToken
    )
    {
        var report = new Report();
        await _turn.WaitAsync(cancellationToken).ConfigureAwait(false);
        try
        {
            await check(report, cancellationToken).ConfigureAwait(false);
        }
        finally
        {
            _turn.Release();
        }

        return ResultOf(report);
    }

    private MappingCheckResult ResultOf(Report report)
    {
        var gaps = report
            .Gaps.Distinct()
            .Select(gap => new MappingProblem(
                Report.IdOf(gap.Rule),
                MappingSeverity.Error,
                gap.Member,
                gap.Reason,
                "It was not checked."
            ))
            .Where(gap => !IsSuppressed(gap.Id, gap.Member))
            .ToList();
        var problems = report
            .Problems.Where(problem => !IsSuppressed(problem.Id, problem.Member))
            .DistinctBy(problem => problem.ToString());
        if (!_failsOnWarnings)
        {
            return new MappingCheckResult(
                [.. problems],
                gaps.ConvertAll(gap => $"{gap.Id}, {gap.Member}: {gap.Cause}")
            );
        }

        var errors = problems.Select(problem => new MappingProblem(
            problem.Id,
            MappingSeverity.Error,
            problem.Member,
            problem.Cause,
            problem.Remedy
        ));
        return new MappingCheckResult([.. errors, .. gaps], []);
    }
}
