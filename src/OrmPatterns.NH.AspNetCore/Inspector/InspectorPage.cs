using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.AspNetCore;

/// <summary>Writes the page: the requests on the left, and one of them on the right. It has no script, and loads nothing.</summary>
internal sealed class InspectorPage(string root, SqlInspectorOptions options)
{
    private static readonly Html Styles = ReadStyles();

    public string Write(List<SeenRequest> requests, SeenRequest? shown, SeenStatement? planned, string? plan) =>
        Html.Of(
                $"""
                <!doctype html>
                <html lang="en">
                <meta charset="utf-8">
                <meta name="viewport" content="width=device-width, initial-scale=1">
                <link rel="icon" href="data:,">
                <title>SQL inspector</title>
                <style>{Styles}</style>
                <nav aria-label="Recent requests">
                  <header><h1>SQL inspector</h1><a href="{root}">Latest</a></header>
                  {requests.Select(request => Entry(request, request == shown))}
                </nav>
                <main>{(shown is not null ? Details(shown, planned, plan) : Nothing(requests.Count > 0))}</main>
                </html>
                """
            )
            .ToString();

    private static Html ReadStyles()
    {
        using var reader = new StreamReader(typeof(InspectorPage).Assembly.GetManifestResourceStream("inspector.css")!);
        var styles = new Html(0, 0);
        styles.AppendLiteral(reader.ReadToEnd());
        return styles;
    }

    private static Html Count(long count, string noun) => $"{count:N0} {noun}{(count == 1 ? "" : "s")}";

    private static Html Time(TimeSpan time) => $"{time.TotalMilliseconds:N2} ms";

    private static Html Sql(string sql) => $"""<pre class="sql">{SqlFormatter.Pieces(sql).Select(Piece)}</pre>""";

    private static Html Piece((TokenKind Kind, string Text) piece) =>
        piece.Kind switch
        {
            TokenKind.Word
                when SqlOutline.IsKeyword(piece.Text)
                    || piece.Text.ToUpperInvariant()
                        is "INSERT"
                            or "INTO"
                            or "UPDATE"
                            or "DELETE"
                            or "OUTER"
                            or "ASC"
                            or "DESC" => Html.Of($"<b>{piece.Text}</b>"),
            TokenKind.Parameter or TokenKind.String or TokenKind.Number => Html.Of($"<i>{piece.Text}</i>"),
            _ => Html.Of($"{piece.Text}"),
        };

    private static Html Fact(string name, string? text) =>
        text is null ? default : Html.Of($"<dt>{name}</dt><dd>{text}</dd>");

    private static Html Site(string? site) =>
        site?.Split(" in ", 2) is [var method, var file]
            ? Html.Of($"""<dt>Caused at</dt><dd title="{file}">{method} in {Path.GetFileName(file)}</dd>""")
            : Fact("Caused at", site);

    private static Html Finding(SqlFinding finding) =>
        $"""
            <section class="finding">
              <h3><span class="flag">{finding.Name}</span> {finding.Summary}</h3>
              <dl>{Fact("Association", finding.Association)}{Site(finding.CallSite)}{Fact(
                "Remedy",
                finding.Remedy
            )}</dl>
              {Sql(finding.Sql)}
            </section>
            """;

    private static Html Values(SeenStatement statement) =>
        statement.Values is []
            ? default
            : Html.Of(
                $"""<dl class="values">{statement.Values.Select(pair => Fact(pair.Key, pair.Value ?? "NULL"))}</dl>"""
            );

    private static Html Omitted(int count) =>
        count > 0 ? Html.Of($"""<p class="note">{Count(count, "further statement")} not kept.</p>""") : default;

    private Html Nothing(bool hasOthers) =>
        hasOthers
            ? Html.Of($"""<p class="note">There is no such request. The last {options.MaxRequests} are kept.</p>""")
            : Html.Of(
                $"""<p class="note">No request has sent a statement yet. Call the application, and load this page again.</p>"""
            );

    private Html Entry(SeenRequest request, bool isShown) =>
        $"""
            <a class="request" href="{root}/{request.Number}" aria-current="{(isShown ? "page" : "false")}">
              <span class="path"><b>{request.Method}</b> {request.Path}</span>
              <small><span class="{(request.Status >= 400 ? "bad" : "")}">{request.Status}</span> · {Count(
                request.Total.Count,
                "statement"
            )} · {Time(request.Duration)}</small>
              {request.Findings.Select(finding => finding.Name).Distinct().Select(name =>
                Html.Of($"""<span class="flag">{name}</span> """)
            )}
            </a>
            """;

    private Html Details(SeenRequest request, SeenStatement? planned, string? plan) =>
        $"""
            <h2><b>{request.Method}</b> {request.Path}</h2>
            <p class="note">Status {request.Status} at {request.Time:HH:mm:ss} · {Time(
                request.Duration
            )}, of which {Time(request.Total.Duration)} in
              {Count(request.Total.Count, "statement")}{(options.ShowValues ? "" : " · values are hidden")}</p>
            {request.Findings.Select(Finding)}
            <h2>Timeline</h2>
            {request.Statements.Select(
                (statement, index) => Statement(request, index, ReferenceEquals(statement, planned) ? plan : null)
            )}
            {Omitted(request.Total.Count - request.Statements.Count)}
            """;

    private Html PlanOrLink(SeenRequest request, int index, string? plan)
    {
        if (plan is not null)
        {
            return Html.Of($"""<h4>Query plan</h4><pre class="plan">{plan}</pre>""");
        }

        return QueryPlans.Exists(request.Statements[index])
            ? Html.Of($"""<a href="{root}/{request.Number}/plan/{index}#s{index}">Show the query plan</a>""")
            : default;
    }

    private Html Statement(SeenRequest request, int index, string? plan)
    {
        var statement = request.Statements[index];
        var facts = statement.Facts;
        var isOpen = plan is not null || (request.Statements.Count <= 3 && request.Findings.Count == 0);
        var planned = PlanOrLink(request, index, plan);
        return $"""
            <details class="statement" id="s{index}" {(isOpen ? "open" : "")}>
              <summary>
                <span class="path"><b>{facts.Kind}</b> {string.Join(
                ", ",
                new SqlOutline(statement.Sql).Tables.Distinct()
            )}</span>
                <span class="track"><span style="left: {statement.Offset
                / request.Duration
                * 100:0.0}%; width: {facts.Duration / request.Duration * 100:0.0}%"></span></span>
                <small class="{(facts.Failed ? "bad" : "")}">{(
                facts.Failed ? Html.Of($"failed") : Count(facts.RowCount, "row")
            )}{(facts.BatchSize > 1 ? ", batched" : "")}</small>
                <small>{Time(facts.Duration)}</small>
              </summary>
              {Sql(statement.Sql)}{Values(statement)}{planned}
            </details>
            """;
    }
}
