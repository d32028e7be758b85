using System.IO.Pipelines;
using Microsoft.AspNetCore.Http.Features;

namespace OrmPatterns.NH.AspNetCore;

/// <summary>
/// Lets no byte reach the server until the gate's task has succeeded. OnStarting would be too late: once a callback
/// fails there, the server sends an empty 500, and no problem details can be written.
/// </summary>
internal sealed class GatedResponseBody(IHttpResponseBodyFeature inner, Func<Task> gate)
    : Stream,
        IHttpResponseBodyFeature
{
    private PipeWriter? _writer;

    /// <summary>Whether the start of the response waits for the gate too, and not only its first byte.</summary>
    public bool GatesStart { get; init; } = true;

    /// <summary>Called when the endpoint switches buffering off, as an event stream does before it waits for its first event.</summary>
    public Action? OnUnbuffered { get; init; }

    public Stream Stream => this;

    // The writer has a stream of its own, so that this stream can flush the writer before each write.
    public PipeWriter Writer => _writer ??= CreateWriter();

    public override bool CanRead => false;

    public override bool CanSeek => false;

    public override bool CanWrite => true;

    public override long Length => throw new NotSupportedException();

    public override long Position
    {
        get => throw new NotSupportedException();
        set => throw new NotSupportedException();
    }

    /// <summary>Passes on what was given to <see cref="Writer"/> and not flushed.</summary>
    public async Task FlushPendingAsync()
    {
        if (_writer is { UnflushedBytes: > 0 })
        {
            await _writer.FlushAsync();
        }
    }

    /// <summary>Frees the writer's buffers. Completing the writer with an exception keeps it from flushing them.</summary>
    public void Discard() => _writer?.Complete(_writer.UnflushedBytes > 0 ? new OperationCanceledException() : null);

    public void DisableBuffering()
    {
        OnUnbuffered?.Invoke();
        inner.DisableBuffering();
    }

    public async Task StartAsync(CancellationToken cancellationToken = default)
    {
        if (GatesStart)
        {
            await gate();
        }

        await inner.StartAsync(cancellationToken);
    }

    public async Task SendFileAsync(
        string path,
        long offset,
        long? count,
        CancellationToken cancellationToken = default
    )
    {
        await gate();
        await FlushPendingAsync();
        await inner.SendFileAsync(path, offset, count, cancellationToken);
    }

    public async Task CompleteAsync()
    {
        await gate();
        await FlushPendingAsync();
        await inner.CompleteAsync();
    }

    public override async ValueTask WriteAsync(
        ReadOnlyMemory<byte> buffer,
        CancellationToken cancellationToken = default
    )
    {
        await gate();
        await FlushPendingAsync();
        await inner.Stream.WriteAsync(buffer, cancellationToken);
    }

    public override Task WriteAsync(byte[] buffer, int offset, int count, CancellationToken cancellationToken) =>
        WriteAsync(buffer.AsMemory(offset, count), cancellationToken).AsTask();

    public override async Task FlushAsync(CancellationToken cancellationToken)
    {
        await gate();
        await FlushPendingAsync();
        await inner.Stream.FlushAsync(cancellationToken);
    }

    public override void Write(byte[] buffer, int offset, int count)
    {
        gate().GetAwaiter().GetResult();
        FlushPendingAsync().GetAwaiter().GetResult();
        inner.Stream.Write(buffer, offset, count);
    }

    public override void Flush()
    {
        gate().GetAwaiter().GetResult();
        FlushPendingAsync().GetAwaiter().GetResult();
        inner.Stream.Flush();
    }

    public override int Read(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    private PipeWriter CreateWriter()
    {
        var writer = PipeWriter.Create(
            new GatedResponseBody(inner, gate),
            new StreamPipeWriterOptions(leaveOpen: true)
        );
        return GatesStart ? writer : new HeaderFlushingWriter(writer, inner.Writer);
    }

    /// <summary>Sends the headers on a flush without bytes, which a writer on a stream would ignore.</summary>
    private sealed class HeaderFlushingWriter(PipeWriter gated, PipeWriter server) : PipeWriter
    {
        public override bool CanGetUnflushedBytes => true;

        public override long UnflushedBytes => gated.UnflushedBytes;

        public override ValueTask<FlushResult> FlushAsync(CancellationToken cancellationToken = default) =>
            (gated.UnflushedBytes == 0 ? server : gated).FlushAsync(cancellationToken);

        public override void Advance(int bytes) => gated.Advance(bytes);

        public override Memory<byte> GetMemory(int sizeHint = 0) => gated.GetMemory(sizeHint);

        public override Span<byte> GetSpan(int sizeHint = 0) => gated.GetSpan(sizeHint);

        public override void CancelPendingFlush() => gated.CancelPendingFlush();

        public override void Complete(Exception? exception = null) => gated.Complete(exception);

        public override ValueTask CompleteAsync(Exception? exception = null) => gated.CompleteAsync(exception);
    }
}
