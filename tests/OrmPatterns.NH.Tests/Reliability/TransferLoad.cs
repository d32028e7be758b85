using System.Collections.Concurrent;
using System.Globalization;

namespace OrmPatterns.NH.Tests.Reliability;

/// <summary>64 clients that make transfers, remember each answer, and afterwards audit the database by them.</summary>
public sealed class TransferLoad : IAsyncDisposable
{
    public const int Total = Wallets * Opening;

    private const int Clients = 64;
    private const int Wallets = 200;
    private const int Opening = 1000;
    private const int NoAnswer = 0;

    private readonly HttpClient _client = new(new HttpClientHandler { UseProxy = false });
    private readonly ConcurrentDictionary<int, (int Status, string Body)> _answers = [];
    private readonly Task _running;
    private int _sent;
    private int _acknowledged;
    private int _limit;

    /// <summary>Opens the accounts and starts the clients.</summary>
    public TransferLoad(TestDatabase database, int transfers, params BankProcess[] hosts)
    {
        _limit = transfers;
        database.Execute(
            $"insert into wallet (id, version, balance) values {string.Join(", ", Enumerable.Range(0, Wallets).Select(id => $"({id}, 1, {Opening})"))}"
        );
        _running = Task.WhenAll(
            Enumerable
                .Range(0, Clients)
                .Select(client => Task.Run(() => RunClientAsync(hosts[client % hosts.Length].Address)))
        );
    }

    public IEnumerable<int> Statuses => _answers.Values.Select(answer => answer.Status).Distinct();

    public int Count(string code) => _answers.Values.Count(answer => answer.Body.Contains($"\"code\":\"{code}\""));

    /// <summary>Waits until so many more transfers are acknowledged, which shows that the hosts are at work.</summary>
    public Task ProgressAsync(int transfers = 100)
    {
        var goal = Volatile.Read(ref _acknowledged) + transfers;
        return Scale.UntilAsync(
            () => Volatile.Read(ref _acknowledged) >= goal || _running.IsFaulted,
            "transfers succeed"
        );
    }

    /// <summary>Waits until the clients have made all their transfers.</summary>
    public Task FinishAsync() => _running;

    public Task StopAsync()
    {
        Volatile.Write(ref _limit, 0);
        return _running;
    }

    public async ValueTask DisposeAsync()
    {
        _client.CancelPendingRequests();
        await StopAsync();
        _client.Dispose();
    }

    /// <summary>Whether a request without an answer was stored is open, but it must be stored whole or not at all.</summary>
    public void Audit(TestDatabase database)
    {
        var stored = Numbers(database, "select id, payer, payee, amount from transfer");
        var wallets = Numbers(database, "select id, version, balance from wallet order by id");
        var ids = stored.Select(row => row[0]).ToHashSet();
        var open = _answers
            .Where(answer => answer.Value.Status == NoAnswer || answer.Value.Body.Contains("outcome-unknown"))
            .Select(answer => answer.Key)
            .ToHashSet();
        var acknowledged = _answers
            .Where(answer => answer.Value.Status == 200)
            .Select(answer => answer.Key)
            .ToHashSet();
        var paid = stored.ToLookup(row => row[1], row => row[3]);
        var received = stored.ToLookup(row => row[2], row => row[3]);
        var statuses = _answers
            .Values.CountBy(answer => answer.Status)
            .OrderBy(status => status.Key)
            .Select(status => $"{status.Value} x {status.Key}");
        Scale.Report(
            $"{_answers.Count} requests ({string.Join(", ", statuses)}); {ids.Count} stored, {ids.Intersect(open).Count()} of them among the {open.Count} in doubt"
        );

        using (Assert.EnterMultipleScope())
        {
            Assert.That(acknowledged, Is.Not.Empty);
            Assert.That(acknowledged.Except(ids), Is.Empty, "acknowledged, but lost");
            Assert.That(ids.Except(acknowledged).Except(open), Is.Empty, "refused, but stored");
            Assert.That(wallets.Sum(row => row[2]), Is.EqualTo(Total));
            Assert.That(
                wallets,
                Is.EqualTo(
                    Enumerable
                        .Range(0, Wallets)
                        .Select(id =>
                            (int[])
                                [
                                    id,
                                    1 + paid[id].Count() + received[id].Count(),
                                    Opening - paid[id].Sum() + received[id].Sum(),
                                ]
                        )
                ),
                "half applied"
            );
            Assert.That(
                _answers.Values.Where(answer => answer.Status == 500 && !answer.Body.Contains("outcome-unknown")),
                Is.Empty,
                "unexplained"
            );
        }
    }

    private static List<int[]> Numbers(TestDatabase database, string sql) =>
        database
            .Rows(sql)
            .ConvertAll(row =>
                Array.ConvertAll(row.Split('|'), value => int.Parse(value, CultureInfo.InvariantCulture))
            );

    private async Task RunClientAsync(Uri host)
    {
        for (
            var id = Interlocked.Increment(ref _sent);
            id <= Volatile.Read(ref _limit);
            id = Interlocked.Increment(ref _sent)
        )
        {
            // Some overdraw the account, which its check constraint refuses, and the endpoint declines others.
            var random = new Random(HashSeed(id));
            var from = random.Next(Wallets);
            var query =
                $"id={id}&from={from}&to={(from + random.Next(1, Wallets)) % Wallets}&amount={(id % 20 == 0 ? Total + 1 : random.Next(1, 100))}&decline={id % 20 == 7}";
            try
            {
                using var response = await _client.PostAsync(new Uri(host, $"/transfers?{query}"), content: null);
                _answers[id] = ((int)response.StatusCode, await response.Content.ReadAsStringAsync());
                Interlocked.Add(ref _acknowledged, response.IsSuccessStatusCode ? 1 : 0);
            }
            catch (Exception failure)
                when (failure
                        is HttpRequestException
                            or OperationCanceledException
                            or System.Net.Sockets.SocketException
                )
            {
                _answers[id] = (NoAnswer, "");
            }

            await Task.Delay(_answers[id].Status is NoAnswer or 503 ? 100 : 0);
        }

        // Neighbouring seeds give related numbers.
        static int HashSeed(int id) => unchecked(id * -1640531535) & int.MaxValue;
    }
}
