using System.Data.Common;
using NHibernate.Engine;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Diagnostics.Capturing;

/// <summary>Counts the rows of a plain configuration's query, and reports it when it is closed.</summary>
internal sealed class CountingReader(DbDataReader inner, IBatcher batcher, StatementRecord record, Request request)
    : ForwardingReader(inner, leaveOpen: true)
{
    private long _rows;

    public override bool Read() => Count(Inner.Read());

    public override async Task<bool> ReadAsync(CancellationToken cancellationToken) =>
        Count(await Inner.ReadAsync(cancellationToken).ConfigureAwait(false));

    protected override void OnClosed()
    {
        // The batcher tracks the inner reader, and would not recognise this wrapper.
        batcher.CloseReader(Inner);
        record.Finish(request, _rows, failure: null);
    }

    private bool Count(bool hasRow)
    {
        _rows += hasRow ? 1 : 0;
        return hasRow;
    }
}
